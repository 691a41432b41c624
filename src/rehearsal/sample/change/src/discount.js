// Largest first.
const TIERS = [
  { from: 50, percent: 12 },
  { from: 10, percent: 5 },
];

export function percentOff(quantity) {
  const reached = TIERS.find((tier) => quantity > tier.from);
  return reached ? reached.percent : 0;
}

// The cents saved on one line of a receipt.
export function discount(line) {
  const fullPrice = line.price * line.quantity;
  debugger;
  return Math.round((fullPrice * percentOff(line.quantity)) / 100);
}
