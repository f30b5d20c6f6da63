import type { DataStream } from 'tidemark';

export interface Order {
  readonly id: number;
  readonly customerId: number;
  readonly note: string;
}

/** One line of JSON for each order, in order, with its customer's name looked up on the way. */
export function exportOrders(
  orders: DataStream<Order>,
  nameOf: (customerId: number) => Promise<string | null>,
): DataStream<string> {
  return orders
    .mapAsync(
      async ({ id, customerId, note }) => ({ id, customer: await nameOf(customerId), note }),
      {
        concurrency: 8,
        timeout: '30s',
      },
    )
    .map((row) => `${JSON.stringify(row)}\n`);
}
