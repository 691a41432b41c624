title: Fetch users by id in batches
base:
  users.py: |
    def names(db, ids):
        """Maps each id that exists to its name."""
        found = {}
        for user_id in ids:
            found.update(db.execute("SELECT id, name FROM users WHERE id = ?", (user_id,)))
        return found
change:
  users.py: |
    BATCH = 500  # Older SQLite takes at most 999 parameters.


    def names(db, ids):
        """Maps each id that exists to its name."""
        ids = list(ids)
        found = {}
        for start in range(0, len(ids), BATCH):
            batch = ids[start : start + BATCH]
            marks = ", ".join("?" * len(batch))
            found.update(db.execute(f"SELECT id, name FROM users WHERE id IN ({marks})", batch))
        return found
  test_users.py: |
    import sqlite3

    from users import BATCH, names


    def test_across_batches():
        db = sqlite3.connect(":memory:")
        db.execute("CREATE TABLE users (id, name)")
        db.executemany("INSERT INTO users VALUES (?, ?)", [(0, "first"), (BATCH, "last")])
        assert names(db, range(BATCH + 1)) == {0: "first", BATCH: "last"}
        assert names(db, []) == {}
comments: []
