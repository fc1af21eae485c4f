from typing import Any

from django.db import migrations

_COLUMNS = "title_terms, text_terms, collection_id"
_ADD = f"""INSERT INTO chatweb_passage_index (rowid, {_COLUMNS})
    VALUES (new.id, new.title_terms, new.text_terms, new.collection_id);"""  # noqa: S608
_REMOVE = f"""INSERT INTO chatweb_passage_index (chatweb_passage_index, rowid, {_COLUMNS})
    VALUES ('delete', old.id, old.title_terms, old.text_terms, old.collection_id);"""  # noqa: S608

CREATE = {
    "sqlite": [
        # The terms are ready-made, so the tokenizer only has to split at spaces.
        f"""CREATE VIRTUAL TABLE chatweb_passage_index USING fts5({_COLUMNS},
            content='chatweb_knowledge_passage', content_rowid='id', tokenize='ascii')""",
        f"CREATE TRIGGER chatweb_passage_insert AFTER INSERT ON chatweb_knowledge_passage BEGIN {_ADD} END",
        f"CREATE TRIGGER chatweb_passage_delete AFTER DELETE ON chatweb_knowledge_passage BEGIN {_REMOVE} END",
        f"CREATE TRIGGER chatweb_passage_update AFTER UPDATE ON chatweb_knowledge_passage BEGIN {_REMOVE} {_ADD} END",
    ],
    "postgresql": [
        """ALTER TABLE chatweb_knowledge_passage ADD COLUMN vector tsvector GENERATED ALWAYS AS (
            setweight(to_tsvector('simple', title_terms), 'A') || to_tsvector('simple', text_terms)
        ) STORED""",
        "CREATE INDEX chatweb_passage_index ON chatweb_knowledge_passage USING gin (vector)",
    ],
}
DROP = {
    "sqlite": [
        *(f"DROP TRIGGER chatweb_passage_{name}" for name in ("insert", "delete", "update")),
        "DROP TABLE chatweb_passage_index",
    ],
    "postgresql": ["ALTER TABLE chatweb_knowledge_passage DROP COLUMN vector"],
}


def run(statements: dict[str, list[str]]) -> Any:
    def apply(apps: Any, editor: Any) -> None:
        for statement in statements[editor.connection.vendor]:
            editor.execute(statement)

    return apply


class Migration(migrations.Migration):
    dependencies = [("chatweb_knowledge", "0001_initial")]
    operations = [migrations.RunPython(run(CREATE), run(DROP))]
