from workbench.app.shell import app

app("ica").servable()
