from gnpp.cli import command

command()
