import signal
from typing import Any

from django.core.management import BaseCommand

from chatweb.conversations.storage import volatile
from chatweb.jobs.runner import Runner


class Command(BaseCommand):
    help = "Runs background jobs, and nothing else, until it gets SIGTERM."

    def handle(self, *args: Any, **options: Any) -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        volatile.memory.served = False
        runner = Runner()
        runner.start()
        try:
            self.stdout.write("Running jobs.")
            self.stdout.flush()
            while True:
                signal.pause()
        except KeyboardInterrupt:
            # A second signal ends the process at once.
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            runner.stop()
