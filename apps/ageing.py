from workbench.app.shell import app

app("ageing").servable()
