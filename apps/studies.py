from workbench.app.shell import app

app("studies").servable()
