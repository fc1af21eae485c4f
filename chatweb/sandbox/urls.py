from django.urls import path

from . import views

app_name = "chatweb_demo"
urlpatterns = [
    path("", views.site, name="home"),
    path("manual/<str:name>", views.manual, name="manual"),
    path("<slug:vendor>/", views.site, name="site"),
]
