#include "reckon/client/command/connection.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "absl/strings/ascii.h"
#include "reckon/client/files/text_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

namespace fs = std::filesystem;

// A Unix socket's path has room for about a hundred bytes.
fs::path ShortTemporaryFolder() {
  std::error_code error;
  const fs::path folder = fs::temp_directory_path(error);
  return error || folder.string().size() > 70 ? "/tmp" : folder;
}

absl::StatusOr<client::ClientOptions> OptionsOf(const ServerArguments& arguments) {
  client::ClientOptions options{.address = arguments.address, .tls = arguments.tls};
  if (const char* token = std::getenv("RECKON_TOKEN")) options.token = token;
  for (const auto& [path, text] : {std::pair{&arguments.token_file, &options.token},
                                   {&arguments.tls_ca, &options.ca_certificate},
                                   {&arguments.tls_cert, &options.client_certificate},
                                   {&arguments.tls_key, &options.client_key}}) {
    if (path->empty()) continue;
    RECKON_ASSIGN_OR_RETURN(*text, files::ReadText(*path));
  }
  absl::StripAsciiWhitespace(&options.token);
  return options;
}

[[noreturn]] void BecomeServer(const std::string& program, const std::string& address) {
  // Ctrl-C is for the client, which still needs the server to close its session.
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  std::vector<const char*> arguments = {
      program.c_str(), "--listen",    address.c_str(), "--metrics-listen",
      "off",           "--log-level", "error",         nullptr};
  // Settings meant for a shared server are not for this one.
  std::vector<char*> environment;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with("RECKON_")) environment.push_back(*variable);
  }
  environment.push_back(nullptr);
  execvpe(program.c_str(), const_cast<char**>(arguments.data()), environment.data());
  _exit(127);
}

}  // namespace

absl::StatusOr<std::string> Connection::StartPrivateServer() {
  std::string folder = (ShortTemporaryFolder() / "reckon-XXXXXX").string();
  if (mkdtemp(folder.data()) == nullptr)
    return absl::UnavailableError("cannot make the folder " + folder);
  socket_folder_ = folder;
  const fs::path socket = socket_folder_ / "socket";
  const std::string address = "unix:" + socket.string();
  const fs::path sibling = fs::read_symlink("/proc/self/exe").parent_path() / "reckond";
  const std::string program = fs::exists(sibling) ? sibling.string() : "reckond";
  server_ = fork();
  if (server_ == 0) BecomeServer(program, address);
  while (!fs::exists(socket)) {
    if (server_ < 0 || waitpid(server_, nullptr, WNOHANG) != 0) {
      server_ = 0;
      return absl::UnavailableError("cannot start " + program +
                                    "; name a running server with --server");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return address;
}

absl::StatusOr<std::unique_ptr<Connection>> Connection::Open(const ServerArguments& arguments) {
  auto connection = std::make_unique<Connection>();
  client::ClientOptions options;
  if (arguments.address.empty()) {
    RECKON_ASSIGN_OR_RETURN(options.address, connection->StartPrivateServer());
    // Nothing would bring it back.
    options.reconnect_timeout_s = 0;
    options.max_resend_bytes = 0;
  } else {
    RECKON_ASSIGN_OR_RETURN(options, OptionsOf(arguments));
  }
  RECKON_ASSIGN_OR_RETURN(const client::Client client, client::Client::Connect(options));
  connection->client_ = std::make_unique<client::Client>(client);
  return connection;
}

Connection::~Connection() {
  client_.reset();
  if (server_ > 0) {
    kill(server_, SIGTERM);
    waitpid(server_, nullptr, 0);
  }
  std::error_code ignored;
  if (!socket_folder_.empty()) fs::remove_all(socket_folder_, ignored);
}

}  // namespace reckon::command
