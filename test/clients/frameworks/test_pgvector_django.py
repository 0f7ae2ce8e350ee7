"""Django: a migration that makes the index before there are rows, with the tenant as its key column."""

import django
from django.conf import settings
from django.contrib.postgres.indexes import OpClass, PostgresIndex
from django.contrib.postgres.operations import CreateExtension
from django.db import connection, migrations, models
from django.db.migrations.state import ProjectState
from pgvector.django import CosineDistance, VectorExtension, VectorField


class FingerIndex(PostgresIndex):
    suffix = "finger"


def migrate(dimensions):
    migration = migrations.Migration("0001_initial", "shop")
    migration.operations = [
        VectorExtension(),
        CreateExtension("finger"),
        CreateExtension("finger_pgvector"),
        migrations.CreateModel(
            "Item",
            [
                ("id", models.BigAutoField(primary_key=True)),
                ("tenant_id", models.BigIntegerField()),
                ("embedding", VectorField(dimensions=dimensions)),
            ],
        ),
        migrations.AddIndex(
            "Item", FingerIndex("tenant_id", OpClass("embedding", name="vector_cosine_ops"), name="item_finger")
        ),
    ]
    with connection.schema_editor() as editor:
        return migration.apply(ProjectState(), editor).apps.get_model("shop", "Item")


def test_tenant(admin, data):
    admin.execute("CREATE DATABASE django")
    database = {"ENGINE": "django.db.backends.postgresql", "NAME": "django"}
    settings.configure(DATABASES={"default": database}, INSTALLED_APPS=["django.contrib.postgres"])
    django.setup()
    item = migrate(data.dims)
    item.objects.bulk_create(item(i, data.tenant_of(i), row) for i, row in enumerate(data.rows))

    def ask(sql):
        with connection.cursor() as cursor:
            cursor.execute(sql)
            return cursor.description and cursor.fetchone()

    def search(query):
        nearest = item.objects.filter(tenant_id=data.tenant).annotate(distance=CosineDistance("embedding", query))
        return [found.id for found in nearest.order_by("distance")[: data.k]]

    data.check_tenant(search, ask, "item_finger")
    connection.close()
