"""The command `nncs-convert`."""

import argparse
import sys
import warnings
from typing import NoReturn

from nncs.convert import convert
from nncs.errors import InputError

BAD_INPUT = 3  # As for nncsc.


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: error: {message}\n")


def main() -> int:
    parser = Parser(prog="nncs-convert",
                    description="Writes ONNX from a Keras .h5 file, a .mat file of NNV or a PyTorch state "
                                "dict. It runs no code from the file.",
                    epilog="Example: nncs-convert actor.pt -o actor.onnx --activations relu,relu,tanh")
    parser.add_argument("source", metavar="SOURCE", help="the file to convert")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("target", metavar="OUTPUT", nargs="?", help="the file to write; - is standard output")
    where.add_argument("-o", "--output", metavar="OUTPUT", help="the same")
    parser.add_argument("--activations", metavar="A,B,...", nargs="+",
                        help="for a file that names none: one per layer, the last included")
    parser.add_argument("--prefix", metavar="NAME", action="append", default=[],
                        help="take the entries of a state dict under this name; repeatable, in order")
    arguments = parser.parse_args()
    output = arguments.output or arguments.target
    try:
        with warnings.catch_warnings(record=True) as notes:
            data = convert(arguments.source, None if output == "-" else output, prefix=arguments.prefix,
                           activations=arguments.activations and ",".join(arguments.activations))
    except (InputError, ImportError) as error:
        parser.error(str(error))
    for note in notes:
        print(f"{parser.prog}: warning: {note.message}", file=sys.stderr)
    if output == "-":
        sys.stdout.buffer.write(data)
    return 0


if __name__ == "__main__":
    sys.exit(main())
