"""A write that is killed part of the way, in a process that is forked with its imports done."""

import multiprocessing
import os
import signal

from agestock.addresses import read_address
from agestock.databases import connecting, replacing, side_table


def _write_until(step, uri, draft):
    address = read_address(uri)
    owner = side_table if step == "enter" else connecting.system_of(address)
    work = getattr(owner, step)
    setattr(owner, step, lambda *given: (work(*given), os.kill(os.getpid(), signal.SIGKILL)))
    replacing.replace_tables([(address, draft)])


def kill_after(step, uri, draft):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["agestock.databases.replacing", "adbc_driver_manager.dbapi", "pytest"])
    process = context.Process(target=_write_until, args=(step, uri, draft), daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == -signal.SIGKILL
