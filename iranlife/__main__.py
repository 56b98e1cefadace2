from iranlife.cli import main

main(prog_name="iranlife")
