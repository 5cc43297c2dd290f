from workbench.app.shell import app

app("cv").servable()
