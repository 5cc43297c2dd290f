from workbench.app.shell import app

__all__ = ["app"]
