#pragma once

#include <nlohmann/json.hpp>

#include <harnn/core/json_parser.hpp>
#include <harnn/core/limits.hpp>

namespace harnn::detail {

/// Builds a Json from the events of nlohmann-json's parser.
class JsonEvents {
 public:
  Json take() { return std::move(root_.back()); }

  bool null() { return add({}); }
  bool boolean(bool value) { return add(value); }
  bool number_integer(std::int64_t value) { return add(value); }
  bool number_unsigned(std::uint64_t value) { return add(value); }
  bool number_float(double value, const std::string& /*spelling*/) { return add(value); }
  bool string(const std::string& value) { return add(value); }
  static bool binary(const auto& /*bytes*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(Json::Kind::object); }
  bool start_array(std::size_t /*size*/) { return open(Json::Kind::array); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }
  bool key(const std::string& name) {
    key_ = name;
    return true;
  }
  static bool parse_error(std::size_t position, const std::string& /*token*/,
                          const std::exception& /*error*/) {
    fail("the JSON is not valid at byte ", position);
  }

 private:
  Json& parent() { return open_.empty() ? root_ : *open_.back(); }

  bool add(Json value) {
    if (parent().kind() == Json::Kind::object) {
      parent().set(key_, std::move(value));
    } else {
      parent().push(std::move(value));
    }
    return true;
  }

  bool open(Json::Kind kind) {
    add(Json::of(kind));
    open_.push_back(&parent().back());
    limits::json_depth.check(std::ssize(open_));
    return true;
  }

  bool close() {
    open_.pop_back();
    return true;
  }

  Json root_ = Json::of(Json::Kind::array);
  std::vector<Json*> open_;
  std::string key_;
};

template <class Deferred>
Json parse_json(std::string_view source) {
  using Library = std::conditional_t<std::is_void_v<Deferred>, nlohmann::json, Deferred>;
  JsonEvents events;
  Library::sax_parse(source.data(), source.data() + source.size(), &events);
  return events.take();
}

}  // namespace harnn::detail
