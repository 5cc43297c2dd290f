from workbench.app.shell import app

app("soc").servable()
