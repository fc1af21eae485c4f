import pytest
from django.contrib.auth.models import Permission


@pytest.fixture
def staff(client, django_user_model):
    """Logs in with these permissions, and returns the test client."""
    client.user = django_user_model.objects.create_user("staff", is_staff=True)
    client.force_login(client.user)

    def grant(*names):
        client.user.user_permissions.set(Permission.objects.filter(codename__in=names))
        return client

    return grant
