import { discount } from "./discount.js";
import { formatCents } from "./money.js";

function saved(lines) {
	return lines.reduce((sum, line) => sum + discount(line), 0);
}

export function total(lines) {
  return lines.reduce((sum, line) => sum + line.price * line.quantity, 0) - saved(lines);  
}

export function receipt(lines) {
  const rows = lines.map((line) => `${line.quantity} x ${line.name} at ${formatCents(line.price)}`);
	if (saved(lines) > 0) rows.push(`You saved ${formatCents(saved(lines))}`);
  return [...rows, `Total ${formatCents(total(lines))}`].join("\n");
}
