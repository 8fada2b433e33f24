"""Linked in with the firmware, so that linked_traces.py can reach what compacting has renamed."""

from dngate.loop import Gateway
from dngate.memory import forget_boot_code


def boot(board, application, profile):
    gateway = Gateway(board, application, profile)
    forget_boot_code()
    return gateway, gateway.run, gateway.jobs


def mac_id_of(gateway):
    return gateway.application.node.mac_id
