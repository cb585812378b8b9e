#pragma once

#include <cmath>
#include <string>
#include <vector>

#include <harnn/core/settings.hpp>
#include <harnn/core/utf8.hpp>

namespace harnn::detail {

/// A JSON value whose objects keep their order. Parsing is nlohmann-json's (json_parser.hpp). Its
/// document type is not used, because that alone would take half the time allowed to compile a
/// program.
class Json {
 public:
  /// A literal is a number, true, false or null, held as it is spelled.
  enum class Kind : std::uint8_t { literal, string, array, object };

  Json() = default;
  [[gnu::noinline]] Json(std::string_view value) : kind_(Kind::string), text_(value) {}
  Json(const std::string& value) : Json(std::string_view(value)) {}
  Json(const char* value) : Json(std::string_view(value)) {}
  template <class T>
    requires std::is_arithmetic_v<T>
  [[gnu::noinline]] Json(T value)
      : text_(std::isfinite(static_cast<double>(value)) ? text(value) : "null") {}
  template <class T>
  Json(const std::optional<T>& value) : Json(value ? Json(*value) : Json()) {}
  [[gnu::noinline]] Json(Json&&) noexcept = default;
  Json& operator=(Json&&) noexcept = default;
  [[gnu::noinline]] ~Json() {}  // NOLINT(modernize-use-equals-default): one copy, not one per use

  [[gnu::noinline]] static Json of(Kind kind, std::string spelling = {}) {
    Json json;
    json.kind_ = kind;
    json.text_ = std::move(spelling);
    return json;
  }
  static Json object() { return of(Kind::object); }

  template <class Range>
  static Json array(const Range& items) {
    Json json = of(Kind::array);
    for (const auto& item : items) json.push(item);
    return json;
  }

  /// Numbers and truth values are written as such; `settings()` reads them back.
  static Json from(const Settings& settings) {
    Json json = object();
    for (const auto& [name, value] : settings) {
      const auto number = parse<double>(value);
      const bool plain = is_one_of(value, {"true", "false"}) ||
                         (number && std::isfinite(*number) && text(*number) == value);
      json.set(name, of(plain ? Kind::literal : Kind::string, value));
    }
    return json;
  }

  [[gnu::noinline]] Json& push(Json item) { return items_.emplace_back(std::move(item)); }

  [[gnu::noinline]] Json& set(std::string_view key, Json value) {
    keys_.emplace_back(key);
    push(std::move(value));
    return *this;
  }

  Kind kind() const { return kind_; }
  bool is_null() const { return kind_ == Kind::literal && text_ == "null"; }
  const std::vector<std::string>& keys() const { return expect(Kind::object, "an object").keys_; }
  const std::vector<Json>& values() const { return expect(Kind::object, "an object").items_; }
  const std::vector<Json>& items() const { return expect(Kind::array, "a list").items_; }
  const std::string& string() const { return expect(Kind::string, "a string").text_; }
  Json& back() { return items_.back(); }

  template <class T>
  T number() const {
    return parse_value<T>(expect(Kind::literal, "a number").text_);
  }

  template <class T>
  std::vector<T> list() const {
    std::vector<T> result;
    for (const Json& item : items()) {
      if constexpr (std::is_arithmetic_v<T>) {
        result.push_back(item.number<T>());
      } else {
        result.push_back(item.string());
      }
    }
    return result;
  }

  Settings settings() const {
    Settings result;
    for (std::size_t i = 0; i < keys().size(); ++i) result[keys_[i]] = items_[i].text_;
    return result;
  }

  const Json* find(std::string_view key) const {
    const auto found = std::ranges::find(keys(), key);
    return found == keys_.end() ? nullptr : &items_[found - keys_.begin()];
  }

  const Json& operator[](std::string_view key) const {
    const Json* value = find(key);
    if (value == nullptr) fail("the key '", key, "' is missing");
    return *value;
  }

  /// On one line, or indented with lists of plain values kept on theirs.
  std::string dump(bool indented = false) const {
    std::string out;
    write(out, indented ? "\n" : "");
    return out;
  }

 private:
  const Json& expect(Kind kind, const char* what) const {
    require(kind_ == kind, "expected ", what, " in the JSON");
    return *this;
  }

  /// A byte that is not UTF-8, as in an old file name, is read as Latin-1.
  static void quote(std::string& out, std::string_view value) {
    out += '"';
    while (!value.empty()) {
      const auto byte = static_cast<unsigned char>(value[0]);
      const std::size_t length = utf8_length(value);
      if (byte < ' ' || length == 0) {
        constexpr std::string_view hex = "0123456789abcdef";
        out += text("\\u00", hex[byte / 16], hex[byte % 16]);
      } else {
        if (byte == '"' || byte == '\\') out += '\\';
        out += value.substr(0, length);
      }
      value.remove_prefix(std::max<std::size_t>(length, 1));
    }
    out += '"';
  }

  [[gnu::noinline]] void write(std::string& out, const std::string& margin) const {
    if (kind_ == Kind::literal) out += text_;
    if (kind_ == Kind::string) quote(out, text_);
    if (kind_ < Kind::array) return;
    const bool object = kind_ == Kind::object;
    const bool broken =
        !margin.empty() && !items_.empty() && (object || items_[0].kind_ >= Kind::array);
    const std::string inner = broken ? margin + "  " : "";
    out += object ? '{' : '[';
    for (std::size_t i = 0; i < items_.size(); ++i) {
      if (i > 0) out += margin.empty() || broken ? "," : ", ";
      out += inner;
      if (object) quote(out, keys_[i]);
      if (object) out += margin.empty() ? ":" : ": ";
      items_[i].write(out, inner);
    }
    if (broken) out += margin;
    out += object ? '}' : ']';
  }

  Kind kind_ = Kind::literal;
  std::string text_ = "null";
  std::vector<std::string> keys_;
  std::vector<Json> items_;
};

}  // namespace harnn::detail
