import type { DataStream } from 'tidemark';

/** A message on the queue. Prices are in cents. */
export interface Order {
  readonly number: number;
  readonly items: readonly { readonly price: number; readonly quantity: number }[];
}

export interface Invoice {
  readonly order: number;
  readonly total: number;
}

/**
 * Writes an invoice for each order that has items. No step carries a message's ID: a checkpoint
 * waits for the writes before it, and the source acknowledges what the checkpoint covers, the
 * orders that were filtered out too. A crash repeats some writes, so `write` should overwrite.
 */
export function writeInvoices(
  orders: DataStream<Order>,
  write: (invoice: Invoice) => Promise<void>,
): void {
  orders
    .filter(({ items }) => items.length > 0)
    .map(({ number, items }) => ({
      order: number,
      total: items.reduce((sum, { price, quantity }) => sum + price * quantity, 0),
    }))
    .addSink(write)
    .uid('invoices');
}
