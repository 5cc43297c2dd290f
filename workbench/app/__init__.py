"""The shell that makes the topics one app: the server, the login, studies and reports."""
