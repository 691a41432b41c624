/** The items that have no partner of the same key among `others`. Each partner counts once. */
export function surplus<T extends { key: string }>(items: T[], others: T[]): T[] {
  const partners = new Map<string, number>();
  for (const { key } of others) partners.set(key, (partners.get(key) ?? 0) + 1);
  return items.filter(({ key }) => {
    const left = partners.get(key) ?? 0;
    partners.set(key, left - 1);
    return left <= 0;
  });
}
