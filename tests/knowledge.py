"""A knowledge base in a temporary folder, for tests that spell out their rules."""

import chasepipe


class Knowledge:
    def __init__(self, folder, engine="polars"):
        self.folder, self.engine, self.store = folder, engine, folder / "store"

    def file(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text)
        return self.folder / name

    def run(self, rules, **settings):
        return chasepipe.run(
            tbox=self.file("kb.txt", rules), out=self.store, **{"engine": self.engine, **settings}
        )

    def rows(self, query, complete=True):
        """Sorted, each with commas between its values. Polars reads the stores of both engines."""
        with chasepipe.query(self.store, query, engine="polars") as answers:
            assert answers.complete == complete, answers.reasons
            return sorted(",".join(row) for row in answers.rows())
