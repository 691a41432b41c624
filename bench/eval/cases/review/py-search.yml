title: Let the ticket search match the body and choose its order
base:
  tickets.py: |
    def search(db, tenant_id, text):
        return db.execute(
            "SELECT id, title FROM tickets WHERE tenant_id = ? AND instr(title, ?)",
            (tenant_id, text),
        ).fetchall()
  views.py: |
    from tickets import search


    def search_view(request, db):
        return search(db, request.tenant_id, request.args["q"])
change:
  tickets.py: |
    def search(db, tenant_id, text, order="id"):
        return db.execute(
            "SELECT id, title FROM tickets"
            " WHERE tenant_id = ? AND instr(title, ?) OR instr(body, ?)"
            f" ORDER BY {order}",
            (tenant_id, text, text),
        ).fetchall()
  views.py:
    - replace: request.args["q"])
      with: request.args["q"], request.args.get("order", "id"))
comments:
  - id: order-injection
    severity: Critical
    comment: The order parameter goes from the request into the SQL text, which allows SQL injection.
  - id: tenant-leak
    severity: Critical
    comment: AND binds tighter than OR, so a match in the body returns the tickets of every tenant.
