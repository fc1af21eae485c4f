"""`{% load chatweb_jobs %}`"""

from typing import Any

from django import template

from chatweb.jobs.models import Job

register = template.Library()


@register.inclusion_tag("chatweb/admin/failing_jobs.html", takes_context=True)
def chatweb_failing_jobs(context: template.Context) -> dict[str, Any]:
    may = context["perms"]["chatweb_jobs"]
    return {"count": (may["view_job"] or may["change_job"]) and Job.objects.failing().count()}
