from workbench.app.shell import app

app("modes").servable()
