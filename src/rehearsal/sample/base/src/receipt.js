import { formatCents } from "./money.js";

export function total(lines) {
  return lines.reduce((sum, line) => sum + line.price * line.quantity, 0);
}

export function receipt(lines) {
  const rows = lines.map((line) => `${line.quantity} x ${line.name} at ${formatCents(line.price)}`);
  return [...rows, `Total ${formatCents(total(lines))}`].join("\n");
}
