"""The small commands that look after result folders and configs."""

import argparse

from lbic.cli.arguments import path_type
from lbic.common.errors import InputError, shown, suggestion


class StatusCommand:
    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("folder", type=path_type, metavar="DIR")

    @staticmethod
    def execute(arguments: argparse.Namespace) -> int:
        from lbic.cli.console import print_status
        from lbic.experiments.storage.reader import Results

        return 1 if print_status(Results(arguments.folder)) else 0


class DropCommand:
    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("folder", type=path_type, metavar="DIR")
        parser.add_argument("names", nargs="+", metavar="NAME", help="of a solver, a sweep or a task")

    @staticmethod
    def execute(arguments: argparse.Namespace) -> None:
        from lbic.experiments.storage.writer import drop

        print(f"Removed {drop(arguments.folder, arguments.names)} runs from {arguments.folder}")


class MergeCommand:
    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("folders", nargs="+", type=path_type, metavar="DIR")
        parser.add_argument("--out", type=path_type, required=True, metavar="DIR")

    @staticmethod
    def execute(arguments: argparse.Namespace) -> None:
        from lbic.cli.console import print_status
        from lbic.experiments.storage.merge import merge

        print_status(merge(arguments.folders, arguments.out))


class ExportCommand:
    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("folder", type=path_type, metavar="DIR")
        parser.add_argument("--out", type=path_type, metavar="EXPORT", help="default: DIR/export")

    @staticmethod
    def execute(arguments: argparse.Namespace) -> None:
        from lbic.experiments.storage.reader import Results
        from lbic.postprocess.sources.export import USUAL_FOLDER, export

        for path in export(Results(arguments.folder), arguments.out or arguments.folder / USUAL_FOLDER):
            print(path)


class ConfigCommand:
    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("name", nargs="?")

    @staticmethod
    def execute(arguments: argparse.Namespace) -> None:
        from lbic.experiments.config.reading import shipped_configs

        shipped = shipped_configs()
        if arguments.name is None:
            width = max(map(len, shipped))
            for name, path in shipped.items():
                print(f"{name:<{width}}  {path.read_text('utf-8').splitlines()[0].lstrip('# ')}")
        elif arguments.name in shipped:
            print(shipped[arguments.name].read_text("utf-8"), end="")
        else:
            raise InputError(
                f"{shown(arguments.name)}: no such shipped config. {suggestion(arguments.name, shipped)}"
            )
