"""The import-linter contract that each folder is entered by its `__init__.py` alone."""

from collections import defaultdict

from importlinter import Contract, ContractCheck, fields, output


class Doors(Contract):
    most_doors = fields.IntegerField()  # by which one package may enter the others

    def check(self, graph, verbose):
        faults, doors = [], defaultdict(set)
        for importer in sorted(graph.modules):
            for imported in graph.find_modules_directly_imported_by(importer):
                source, target = importer.split("."), imported.split(".")
                # Only what stands directly in a folder around the importer may be named.
                if len(target) > 2 and source[: len(target) - 1] != target[:-1]:
                    faults.append(f"{importer} reaches past the door of {imported}")
                if source[0] != target[0]:
                    doors[source[0]].add(imported)
        faults += [
            f"{package} uses {len(used)} doors: {', '.join(sorted(used))}"
            for package, used in doors.items()
            if len(used) > self.most_doors
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
