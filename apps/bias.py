from workbench.app.shell import app

app("bias").servable()
