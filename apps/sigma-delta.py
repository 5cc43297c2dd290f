from workbench.app.shell import app

app("sigma-delta").servable()
