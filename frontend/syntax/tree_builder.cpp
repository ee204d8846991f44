#include "frontend/syntax/tree_builder.h"

#include <utility>

namespace nncs::syntax {
namespace {

using Parsed = nncs_grammar::NncsParser;

Operator operator_of(std::size_t token_type) {
  switch (token_type) {
    case Parsed::OR:
      return Operator::either;
    case Parsed::AND:
      return Operator::both;
    case Parsed::LESS:
      return Operator::less;
    case Parsed::LESS_EQUAL:
      return Operator::less_equal;
    case Parsed::GREATER:
      return Operator::greater;
    case Parsed::GREATER_EQUAL:
      return Operator::greater_equal;
    case Parsed::EQUAL:
      return Operator::equal;
    case Parsed::NOT_EQUAL:
      return Operator::not_equal;
    case Parsed::PLUS:
      return Operator::add;
    case Parsed::MINUS:
      return Operator::subtract;
    case Parsed::TIMES:
      return Operator::multiply;
    default:
      return Operator::divide;
  }
}

Variable::Role role_of(std::size_t token_type) {
  if (token_type == Parsed::STATE) return Variable::Role::state;
  if (token_type == Parsed::PARAM) return Variable::Role::param;
  return token_type == Parsed::INPUT ? Variable::Role::input : Variable::Role::disturbance;
}

/// A child whose rule the grammar fixes. The generated accessors would search with `dynamic_cast`.
template <class Context>
Context* child(const antlr4::ParserRuleContext* context, std::size_t position) {
  return static_cast<Context*>(context->children[position]);
}

/// One `build` per rule of the grammar.
class TreeBuilder {
 public:
  TreeBuilder(std::span<const Range> tokens, Diagnostics& diagnostics)
      : tokens_(tokens), diagnostics_(diagnostics) {}

  Constant build(Parsed::ReplacementContext* c) { return {range(c->name()), build(c->expression())}; }

  void build(Parsed::DeclarationContext* declaration, std::vector<Declaration>& file) {
    const Range head = range(declaration->start);
    if (auto* variables = declaration->variables()) {
      for (auto* c : variables->variable()) {
        file.emplace_back(Variable{role_of(variables->role->getType()), range(c->name()), optional(c->size),
                                   optional(c->region()), optional(c->value)});
      }
    } else if (auto* constant = declaration->constant()) {
      file.emplace_back(Constant{range(constant->name()), build(constant->expression())});
    } else if (auto* definition = declaration->definition()) {
      file.emplace_back(Let{binding(definition)});
    } else if (auto* function = declaration->function()) {
      file.emplace_back(
          Function{range(function->name()), build(function->names()), build(function->expression())});
    } else if (auto* importation = declaration->importation()) {
      file.emplace_back(build(importation));
    } else if (auto* network = declaration->network()) {
      file.push_back(build(network));
    } else if (auto* assumption = declaration->assumption()) {
      file.emplace_back(Assumption{range(assumption), build(assumption->expression())});
    } else if (auto* controller = declaration->controller()) {
      file.emplace_back(Controller{head, build(controller->expression()), build(controller->block())});
    } else if (auto* plant = declaration->plant()) {
      file.emplace_back(Plant{head, build(plant->block())});
    } else if (auto* event = declaration->event()) {
      file.emplace_back(
          Event{head.through(range(event->expression())), build(event->expression()), build(event->block())});
    } else if (auto* horizon = declaration->horizon()) {
      const auto unit = horizon->unit != nullptr ? std::optional(range(horizon->unit)) : std::nullopt;
      file.emplace_back(Horizon{head, build(horizon->expression()), unit});
    } else if (auto* spec = declaration->spec()) {
      file.emplace_back(build(spec));
    } else {
      file.emplace_back(Settings{all(declaration->settings()->fields()->field())});
    }
  }

 private:
  [[nodiscard]] Range range(const antlr4::Token* token) const { return tokens_[token->getTokenIndex()]; }
  [[nodiscard]] Range range(const antlr4::ParserRuleContext* c) const {
    return range(c->start).through(range(c->stop));
  }

  Name build(Parsed::NameContext* c) { return range(c); }
  std::vector<Name> build(Parsed::NamesContext* c) {
    return c != nullptr ? all(c->name()) : std::vector<Name>();
  }
  Bounds build(Parsed::IntervalContext* c) {
    return {range(c), build(c->expression(0)), build(c->expression(1))};
  }
  Field build(Parsed::FieldContext* c) { return {range(c->name()), build(c->expression())}; }
  Layer build(Parsed::LayerContext* c) {
    return {range(c->start), build(c->sum()), range(c->name()), all(c->fields()->field())};
  }

  Import build(Parsed::ImportationContext* c) {
    if (c->STRING() != nullptr) {
      const Range path = range(c->STRING()->getSymbol());
      return {path, std::string(unquoted(path)), false};
    }
    const std::vector<Name> parts = all(c->name());
    Import result{parts.front().through(parts.back()), {}, true};
    for (const Name& part : parts) result.target += concat(result.target.empty() ? "" : ".", part.text());
    return result;
  }

  Declaration build(Parsed::NetworkContext* c) {
    if (c->STRING() != nullptr) {
      NetworkFile file{range(c->title), range(c->STRING()->getSymbol()), build(c->names())};
      if (c->outputs() != nullptr) {
        for (auto* name : c->outputs()->STRING()) file.outputs.push_back(range(name->getSymbol()));
      }
      if (c->precision != nullptr) file.precision = range(c->precision);
      return file;
    }
    return InlineNetwork{range(c->title), build(c->expression()), all(c->layer())};
  }

  Spec build(Parsed::SpecContext* c) {
    Spec spec{range(c->name()), {}, {}, build(c->condition), optional(c->interval()), optional(c->time),
              optional(c->goal)};
    if (c->quantifier != nullptr) spec.quantifier = range(c->quantifier);
    if (c->lasting != nullptr) spec.lasting = range(c->lasting);
    for (std::size_t at = c->COLON()->getSymbol()->getTokenIndex() + 1; at <= c->stop->getTokenIndex();
         ++at) {
      if (tokens_[at].text() == ";") break;
      if (!spec.text.empty() && tokens_[at].begin > tokens_[at - 1].end) spec.text += ' ';
      spec.text += tokens_[at].text();
    }
    return spec;
  }

  Binding binding(const std::vector<Parsed::TargetContext*>& targets, bool unpacks,
                  Parsed::ExpressionContext* value) {
    Binding result{{}, unpacks, build(value)};
    for (auto* target : targets) {
      result.names.push_back(range(target->name()));
      result.positions.push_back(optional(target->subscript()));
    }
    return result;
  }

  Binding binding(Parsed::DefinitionContext* c) {
    if (c->names() != nullptr) return {build(c->names()), true, build(c->expression())};
    return {{range(c->name())}, false, build(c->expression())};
  }

  std::vector<Statement> build(Parsed::BlockContext* c) { return all(c->statement()); }

  Statement build(Parsed::StatementContext* c) {
    Statement statement{Statement::Kind::block, range(c->start)};
    if (auto* assignment = c->assignment()) {
      statement.kind =
          assignment->PRIME() != nullptr ? Statement::Kind::derivative : Statement::Kind::assignment;
      statement.binding = binding(assignment->target(), c->start->getType() == Parsed::LEFT_BRACKET,
                                  assignment->expression());
    } else if (auto* definition = c->definition()) {
      statement.kind = Statement::Kind::let;
      statement.binding = binding(definition);
    } else if (auto* equation = c->equation()) {
      statement.kind = Statement::Kind::next;
      statement.binding = binding({equation->target()}, false, equation->expression());
    } else if (auto* stage = c->stage()) {
      statement.kind = stage->which->getType() == Parsed::PRE ? Statement::Kind::pre : Statement::Kind::post;
      statement.body = build(stage->block());
    } else if (auto* cases = c->cases()) {
      statement.kind = Statement::Kind::cases;
      statement.body = all(cases->arms()->arm());
    } else {
      statement.body = build(c->block());
    }
    return statement;
  }

  Statement build(Parsed::ArmContext* c) {
    Statement arm{Statement::Kind::arm, range(c->start), {}, optional(c->expression())};
    if (auto* block = c->statement()->block()) {
      arm.body = build(block);
    } else {
      arm.body.push_back(build(c->statement()));
    }
    return arm;
  }

  /// For a rule of the form `operand (operator operand)*`.
  template <class Operand>
  Expression chain(const antlr4::ParserRuleContext* c) {
    if (c->children.size() == 1) return build(child<Operand>(c, 0));
    Expression joined{Expression::Kind::chain, range(c)};
    for (std::size_t i = 0; i < c->children.size(); i += 2) {
      joined.operands.push_back(build(child<Operand>(c, i)));
      if (i == 0) continue;
      joined.operators.push_back(
          operator_of(child<antlr4::tree::TerminalNode>(c, i - 1)->getSymbol()->getType()));
    }
    return joined;
  }

  Expression build(Parsed::ExpressionContext* c) {
    if (c->children.size() == 1) return build(child<Parsed::DisjunctionContext>(c, 0));
    const std::vector<Parsed::DisjunctionContext*> parts = c->disjunction();
    Expression last{Expression::Kind::chain,
                    range(parts.front()).through(range(c)),
                    {},
                    all(parts),
                    std::vector(parts.size() - 1, Operator::implies)};
    if (c->start->getType() != Parsed::IF) return last;
    Expression whole{Expression::Kind::conditional, range(c), {}, all(c->expression())};
    whole.operands.push_back(std::move(parts.size() == 1 ? last.operands[0] : last));
    return whole;
  }

  Expression build(Parsed::DisjunctionContext* c) { return chain<Parsed::ConjunctionContext>(c); }
  Expression build(Parsed::ConjunctionContext* c) { return chain<Parsed::NegationContext>(c); }
  Expression build(Parsed::SumContext* c) { return chain<Parsed::ProductContext>(c); }
  Expression build(Parsed::ProductContext* c) { return chain<Parsed::UnaryContext>(c); }

  static Expression wrap(Expression::Kind kind, const Range& whole, Expression first) {
    Expression outer{kind, whole};
    outer.operands.push_back(std::move(first));
    return outer;
  }

  Expression build(Parsed::NegationContext* c) {
    if (c->start->getType() == Parsed::NOT)
      return wrap(Expression::Kind::negation, range(c), build(c->negation()));
    Expression left = build(child<Parsed::SumContext>(c, 0));
    if (c->children.size() == 1) return left;
    if (c->children.size() > 2) {
      diagnostics_.error(
          {range(c), "comparisons cannot be chained", "write 'x in [a, b]' or 'a <= x and x <= b'"});
    }
    auto* relation = child<Parsed::RelationContext>(c, 1);
    Expression result = wrap(Expression::Kind::chain, range(c), std::move(left));
    if (relation->op != nullptr) {
      result.operators.push_back(operator_of(relation->op->getType()));
      result.operands.push_back(build(relation->sum()));
    } else {
      result.kind = Expression::Kind::within;
      result.operands.push_back(build(relation->region()));
    }
    return result;
  }

  Expression build(Parsed::UnaryContext* c) {
    if (c->sign != nullptr) {
      Expression operand = build(c->unary());
      return c->sign->getType() == Parsed::PLUS ? std::move(operand)
                                                : wrap(Expression::Kind::minus, range(c), std::move(operand));
    }
    Expression result = build(child<Parsed::PrimaryContext>(c, 0));
    if (c->children.size() == 1) return result;
    if (const auto subscripts = c->subscript(); !subscripts.empty()) {
      result = wrap(Expression::Kind::index, range(c).through(range(subscripts.back())), std::move(result));
      for (auto* subscript : subscripts) result.operands.push_back(build(subscript));
    }
    if (auto* exponent = c->unary()) {
      result = wrap(Expression::Kind::chain, range(c), std::move(result));
      result.operators.push_back(Operator::power);
      result.operands.push_back(build(exponent));
    }
    return result;
  }

  Expression build(Parsed::SubscriptContext* c) {
    if (c->slice() == nullptr) return build(c->first);
    Expression slice{Expression::Kind::slice, range(c)};
    for (auto* end : {c->first, c->slice()->expression()})
      slice.operands.push_back(optional(end).value_or(Expression{Expression::Kind::blank, range(c)}));
    return slice;
  }

  Expression build(Parsed::ListContext* c) {
    Expression list{Expression::Kind::list, range(c), {}, all(c->expression())};
    if (c->FOR() != nullptr) {
      list.kind = Expression::Kind::comprehension;
      list.word = range(c->name());
      for (auto* end : c->sum()) list.operands.push_back(build(end));
    } else if (c->children.size() > 2 * list.operands.size() + 2 ||
               (c->children.size() == 2 * list.operands.size() + 2 &&
                tokens_[c->stop->getTokenIndex() - 1].text() != ",")) {
      diagnostics_.error({range(c), "an entry is missing between two commas"});
    }
    return list;
  }

  Expression build(Parsed::RegionContext* c) {
    if (c->list() != nullptr) return build(c->list());
    if (c->name() != nullptr) return {Expression::Kind::name, range(c), range(c)};
    return {Expression::Kind::choices, range(c), {}, all(c->expression())};
  }

  Expression build(Parsed::PrimaryContext* c) {
    switch (c->start->getType()) {
      case Parsed::NUMBER:
        return {Expression::Kind::number, range(c), range(c)};
      case Parsed::LEFT_BRACKET:
        return build(c->list());
      case Parsed::LEFT_PAREN: {
        Expression inner = build(c->expression());
        inner.range = range(c);
        return inner;
      }
      default:
        if (c->children.size() == 1) return {Expression::Kind::name, range(c), range(c)};
        return {Expression::Kind::call, range(c), range(c->start), all(c->arguments()->expression())};
    }
  }

  template <class Context>
  auto optional(Context* c) -> std::optional<decltype(build(c))> {
    if (c == nullptr) return std::nullopt;
    return build(c);
  }

  template <class Context>
  auto all(const std::vector<Context*>& contexts) -> std::vector<decltype(build(contexts.front()))> {
    std::vector<decltype(build(contexts.front()))> built;
    built.reserve(contexts.size());
    for (Context* c : contexts) built.push_back(build(c));
    return built;
  }

  std::span<const Range> tokens_;
  Diagnostics& diagnostics_;
};

}  // namespace

std::vector<Declaration> build_tree(Parsed::FileContext& file, std::span<const Range> tokens,
                                    Diagnostics& diagnostics) {
  TreeBuilder builder(tokens, diagnostics);
  std::vector<Declaration> declarations;
  for (auto* declaration : file.declaration()) builder.build(declaration, declarations);
  return declarations;
}

Constant build_tree(Parsed::ReplacementContext& replacement, std::span<const Range> tokens,
                    Diagnostics& diagnostics) {
  return TreeBuilder(tokens, diagnostics).build(&replacement);
}

}  // namespace nncs::syntax
