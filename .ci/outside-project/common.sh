# Shared by .ci/outside and .ci/stacks, which work on a clone of the last commit in a temporary folder.
source=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export MAVEN_OPTS="-XX:TieredStopAtLevel=1 ${MAVEN_OPTS:-}"

fail() { echo "${0##*/}: $*" >&2; exit 1; }
passed() { echo "${0##*/}: $* (${SECONDS} s)"; }
quietly() { "$@" >"$work/log" 2>&1 || { tail -n 150 "$work/log" >&2; fail "failed: ${*:1:4} ..."; }; }
maven() { quietly mvn -B -ntp -Dmaven.repo.local="$work/repository" "$@"; }
first_block() { awk -v fence='```'"$1" '$0 == fence { on = 1; next } on && $0 == "```" { exit } on' "ballast/$2"; }
property() { sed -n "s|.*<$1>\(.*\)</$1>.*|\1|p" ballast/pom.xml | head -1; }

# A local repository that links to all of the user's but dev/ballast, so Ballast is neither found nor left there.
borrowed=${MAVEN_REPOSITORY:-$HOME/.m2/repository}
mkdir -p repository/dev
shopt -s nullglob
for folder in "$borrowed"/* "$borrowed"/dev/*; do
  name=${folder#"$borrowed"/}
  [[ $name == dev || $name == dev/ballast ]] || ln -s "$folder" "repository/$name"
done

git clone -q "file://$source" ballast
version=$(property version)
grpc=$(property grpc.version)
protobuf=$(property protobuf.version)

# coordinates GROUP:ARTIFACT[:VERSION] [MORE XML]
coordinates() {
  local group artifact number
  IFS=: read -r group artifact number <<<"$1"
  echo "<dependency><groupId>$group</groupId><artifactId>$artifact</artifactId>${number:+<version>$number</version>}${2:-}</dependency>"
}
needs() { for each; do coordinates "$each"; done; }
boms() { for each; do coordinates "$each" '<type>pom</type><scope>import</scope>'; done; }
# sections DEPENDENCIES [MANAGED]
sections() { echo "<dependencyManagement><dependencies>${2:-}</dependencies></dependencyManagement><dependencies>$1</dependencies>"; }

# project NAME SECTIONS [PROTOC GRPC_PLUGIN [MORE PLUGINS]]: a user's project, as yet without sources.
modules=
project() {
  local pom
  pom=$(<ballast/.ci/outside-project/pom.xml)
  pom=${pom//@name@/$1}
  pom=${pom//<!-- dependencies -->/$2}
  pom=${pom//@protobuf@/${3:-$protobuf}}
  pom=${pom//@grpc@/${4:-$grpc}}
  pom=${pom//<!-- plugins -->/${5:-}}
  mkdir -p "$1/src/main/proto"
  echo "$pom" >"$1/pom.xml"
  modules+="<module>$1</module>"
}

# sources NAME: gives a project a service with validation rules, and the README's first snippet.
sources() {
  local snippet
  snippet=$(first_block java README.md)
  cp -r ballast/.ci/outside-project/src "$1/"
  cp -r ballast/examples/src/main/proto/user "$1/src/main/proto/"
  cat >"$1/src/main/java/Snippet.java" <<JAVA
$(grep '^import ' <<<"$snippet")
final class Snippet {
    static void run(
            io.grpc.ServerBuilder<?> serverBuilder,
            io.grpc.BindableService users,
            io.grpc.ManagedChannelBuilder<?> channelBuilder) {
        $(grep -v '^import ' <<<"$snippet")
    }
}
JAVA
}

without_rules() {
  find "$1/src/main/proto" -name '*.proto' -exec perl -0pi -e '
    s/import "buf\/validate\/validate.proto";//;
    s/ *\[\(buf\.validate\..*?\];/;/gs;
    s/^ *option \(buf\.validate\..*?;$//gms' {} +
}

compile_projects() {
  echo "<project><modelVersion>4.0.0</modelVersion><groupId>com.example</groupId><artifactId>all</artifactId>
    <version>1</version><packaging>pom</packaging><modules>$modules</modules></project>" >pom.xml
  maven compile -Dkotlin.compiler.daemon=false
}

# run PROJECT CLASS [ARGUMENTS]. With classes=OTHER it runs that project's classes on this one's libraries.
run() { timeout 120 java -XX:TieredStopAtLevel=1 -cp "${classes:-$1}/target/classes:$(<"$1/classpath")" "${@:2}"; }
jars() { tr ':' '\n' <"$1/classpath" | sed "s|^$work/repository/||"; }
