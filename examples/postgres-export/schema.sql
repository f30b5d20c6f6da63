CREATE TABLE customers AS SELECT n AS id, 'Customer ' || n AS name FROM generate_series(0, 99) n;
CREATE TABLE orders AS SELECT n AS id, n % 101 AS customer_id, 'Order ' || n AS note FROM generate_series(1, 2000) n;
ALTER TABLE customers ADD PRIMARY KEY (id);
ALTER TABLE orders ADD PRIMARY KEY (id);
