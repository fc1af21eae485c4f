"""The vocabulary shared by adapters, the pipeline and the widget. Plain types, no Django."""
