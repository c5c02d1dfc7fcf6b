from northstar_cli.app import main

main()
