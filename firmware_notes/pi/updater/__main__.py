from updater.command import main

raise SystemExit(main())
