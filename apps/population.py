from workbench.app.shell import app

app("population").servable()
