// The module `nncs._core`, which `nncs/_core.pyi` describes. Results cross as the JSON that the commands
// write.

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstring>

#include "driver/session/default_arithmetic.h"
#include "driver/session/session.h"
#include "model/error.h"
#include "report/json.h"
#include "report/map_text.h"
#include "report/picture/start_map.h"
#include "report/terminal.h"
#include "runtime/schedule/available.h"

namespace py = pybind11;

namespace nncs {
namespace {

/// Becomes a `str` even if it holds the name of a file that is no UTF-8.
struct Text {
  std::string bytes;
};

}  // namespace
}  // namespace nncs

template <>
struct pybind11::detail::type_caster<nncs::Text> {
  static constexpr auto name = const_name("str");
  static handle cast(const nncs::Text& text, return_value_policy /*policy*/, handle /*parent*/) {
    return PyUnicode_DecodeUTF8(text.bytes.data(), std::ssize(text.bytes), "replace");
  }
};

namespace nncs {
namespace {

/// Only for what is called through `attend`: a daemon thread that came back for the GIL while the interpreter
/// shuts down would abort the process.
using Unlocked = py::call_guard<py::gil_scoped_release, DefaultArithmetic>;
using Locked = py::call_guard<DefaultArithmetic>;
using Strings = std::vector<std::string>;

std::vector<double> doubles_of(std::string_view bytes) {
  std::vector<double> values(bytes.size() / sizeof(double));
  if (!values.empty()) std::memcpy(values.data(), bytes.data(), values.size() * sizeof(double));
  return values;
}

void translate_error(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const InputError& error) {
    PyErr_SetObject(py::module_::import("nncs.errors").attr("InputError").ptr(),
                    py::cast(Text{error.what()}).ptr());
  }
}

void bind_request(py::module_& core) {
  using Layers = std::vector<std::tuple<std::size_t, std::string_view, std::string_view, std::string>>;
  py::class_<Request>(core, "Request")
      .def(py::init([](int threads, std::optional<double> timeout, std::optional<int> order, bool full,
                       bool split, std::optional<double> gap) {
        auto request = std::make_unique<Request>();
        request->options = {.full = full,
                            .no_split = !split,
                            .threads = threads,
                            .timeout = timeout,
                            .order = order,
                            .gap = gap};
        return request;
      }))
      .def("interrupt", [](Request& self) { self.interrupt = true; })
      .def("give_later",
           [](Request& self, const std::string& name) { self.networks[name] = PendingNetwork{}; })
      .def("give_path", [](Request& self, const std::string& name,
                           const std::string& path) { self.networks[name] = std::filesystem::path(path); })
      .def("give_bytes", [](Request& self, const std::string& name,
                            const std::string& bytes) { self.networks[name] = NetworkBytes{bytes}; })
      .def("give_layers", [](Request& self, const std::string& name, const Layers& given) {
        auto& layers = self.networks[name].emplace<std::vector<DenseLayer>>();
        for (const auto& [inputs, weights, bias, activation] : given)
          layers.push_back({inputs, doubles_of(weights), doubles_of(bias), activation});
      });
}

void bind_results(py::module_& core) {
  py::class_<Analysed>(core, "Analysed")
      .def(
          "json",
          [](const Analysed& self, bool boxes) {
            const Result& all = self.result;
            if (boxes) return Text{result_json(self.model, all, self.timings)};
            const Result brief{all.specs, {}, {}, all.pieces, all.order, {}, all.periods, all.period};
            return Text{result_json(self.model, brief, self.timings)};
          },
          Locked())
      .def(
          "text",
          [](const Analysed& self) {
            return Text{result_text(self.model, self.result, self.timings, false, self.full)};
          },
          Locked())
      .def(
          "scene",
          [](const Analysed& self, const Request& request, const std::string& axes) {
            return Text{scene_json(self.plot(axes, request))};
          },
          Unlocked())
      .def(
          "report", [](const Analysed& self, const Request& request) { return Text{self.report(request)}; },
          Unlocked());

  py::class_<Mapped>(core, "Mapped")
      .def(
          "json", [](const Mapped& self) { return Text{map_json(self.model, self.map, self.timings)}; },
          Locked())
      .def(
          "text", [](const Mapped& self) { return Text{map_text(self.model, self.map, self.timings)}; },
          Locked())
      .def(
          "scene",
          [](const Mapped& self, std::size_t spec, const std::string& axes) {
            const auto chosen = axes.empty() ? std::vector<std::size_t>() : map_axes(self.model, axes);
            return Text{scene_json(map_scene(self.model, self.map, spec, chosen))};
          },
          Unlocked())
      .def("report", [](const Mapped& self) { return Text{map_html(self.model, self.map)}; }, Unlocked());
}

/// Each question is answered with the spec's warnings first.
void bind_session(py::module_& core) {
  using Constants = std::vector<std::pair<std::string, std::string>>;
  py::class_<Session>(core, "Session")
      .def("source", [](const Session& self) { return py::bytes(self.text()); })
      .def("networks", &Session::networks)
      .def("inputs_of_pending", &Session::inputs_of_pending, Unlocked())
      .def(
          "verify",
          [](Session& self, const Request& request) {
            Analysed run = self.verify(request);
            return std::pair(Text{run.warnings}, std::move(run));
          },
          Unlocked())
      .def(
          "map",
          [](Session& self, const Request& request) {
            Mapped map = self.map(request);
            return std::pair(Text{map.warnings}, std::move(map));
          },
          Unlocked())
      .def(
          "limit",
          [](Session& self, const Request& request, const std::string& constant, double from, double to) {
            Limited found = self.limit(request, {constant, from, to, request.options.gap.value()});
            const Text json{limit_json(found.limit)};
            const Text text{limit_text(found.limit)};
            const auto at = [&](std::optional<Probe>& probe) -> std::optional<Analysed> {
              if (!probe) return std::nullopt;
              return Analysed{std::move(probe->model), std::move(probe->result), probe->timings,
                              probe->kernels, request.options.full};
            };
            return std::tuple(Text{found.warnings}, json, text, at(found.limit.verified),
                              at(found.limit.violated));
          },
          Unlocked())
      .def("simulate",
           [](Session& self, const Request& request, int count, std::uint64_t seed,
              std::optional<int> rows_between, const std::string& result, const std::string& spec) {
             const Simulated table = [&] {
               const py::gil_scoped_release unlocked;
               return self.simulate(request, {count, seed, rows_between},
                                    result.empty() ? std::nullopt : std::optional(Replay{result, spec}));
             }();
             const py::bytes values(reinterpret_cast<const char*>(table.values.data()),
                                    table.values.size() * sizeof(double));
             return std::tuple(Text{table.warnings}, table.columns, table.states, values);
           });
  core.def(
      "open",
      [](const std::string& path, const std::optional<std::string>& text, const Constants& constants,
         const Strings& folders) {
        return std::make_unique<Session>(path, text,
                                         LoadOptions{{folders.begin(), folders.end()}, constants});
      },
      Unlocked());
}

}  // namespace
}  // namespace nncs

PYBIND11_MODULE(_core, core) {
  py::register_local_exception_translator(nncs::translate_error);
  nncs::bind_request(core);
  nncs::bind_results(core);
  nncs::bind_session(core);
  core.attr("VERSION") = NNCS_VERSION;
  core.attr("MAX_ORDER") = nncs::max_order;
  core.def("available_threads", [] { return nncs::available_threads(); });
  struct Arithmetic : std::optional<nncs::DefaultArithmetic> {};
  py::class_<Arithmetic>(core, "DefaultArithmetic")
      .def(py::init())
      .def("__enter__", [](Arithmetic& self) { self.emplace(); })
      .def("__exit__", [](Arithmetic& self, const py::args& /*exception*/) { self.reset(); });
}
