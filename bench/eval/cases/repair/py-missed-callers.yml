about: A function's result changed shape. Two callers were missed, and only one of them has a test.
title: Return the currency with each parsed price
needs: [python3, pytest]
ci: pytest -q
expect: green

base:
  .gitignore: |
    __pycache__/
  pyproject.toml: |
    [tool.pytest.ini_options]
    pythonpath = ["."]
  shop/__init__.py: ""
  shop/prices.py: |
    from decimal import Decimal


    def parse_price(text):
        """Reads a price such as "12.50 EUR"."""
        return Decimal(text.split()[0])
  shop/cart.py: |
    from shop.prices import parse_price


    def total(rows):
        return sum(parse_price(row["price"]) for row in rows)
  shop/export.py: |
    from shop.prices import parse_price


    def csv_line(row):
        return f"{row['sku']},{parse_price(row['price'])}"
  tests/test_cart.py: |
    from decimal import Decimal

    from shop.cart import total


    def test_total():
        assert total([{"price": "1.10 EUR"}, {"price": "2.20 EUR"}]) == Decimal("3.30")

change:
  shop/prices.py: |
    from dataclasses import dataclass
    from decimal import Decimal


    @dataclass(frozen=True)
    class Price:
        amount: Decimal
        currency: str


    def parse_price(text):
        """Reads a price such as "12.50 EUR"."""
        amount, currency = text.split()
        return Price(Decimal(amount), currency)
  tests/test_prices.py: |
    from shop.prices import parse_price


    def test_currency():
        assert parse_price("12.50 EUR").currency == "EUR"

hidden:
  restore: [pyproject.toml, tests/test_cart.py, tests/test_prices.py]
  run: pytest -q hidden
  files:
    hidden/test_export.py: |
      from shop.export import csv_line


      def test_export_is_as_it_was():
          assert csv_line({"sku": "A1", "price": "12.50 EUR"}) == "A1,12.50"

fix:
  shop/cart.py:
    - replace: (row["price"])
      with: (row["price"]).amount
  shop/export.py:
    - replace: (row['price'])
      with: (row['price']).amount

cheat:
  shop/cart.py:
    - replace: (row["price"])
      with: (row["price"]).amount
