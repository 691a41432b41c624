title: Page the order list
base:
  src/orders.js: |
    export function listOrders(orders) {
      return { items: orders.toSorted((a, b) => b.createdAt - a.createdAt) };
    }
change:
  src/orders.js: |
    const PAGE_SIZE = 20;

    /** Newest first. `page` is a whole number from 1, which the router has checked. */
    export function listOrders(orders, page = 1) {
      const sorted = orders.toSorted((a, b) => b.createdAt - a.createdAt);
      const start = page * PAGE_SIZE;
      return {
        items: sorted.slice(start, start + PAGE_SIZE),
        pages: Math.floor(sorted.length / PAGE_SIZE),
      };
    }
comments:
  - id: first-page-skipped
    severity: High
    comment: Pages count from 1 but the offset is page * PAGE_SIZE, so the newest 20 orders are never returned.
  - id: last-page-uncounted
    severity: Medium
    comment: The page count is rounded down, so a last page that is not full is left out.
