package dev.ballast.grpc.internal.stage.validation;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Message;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.internal.library.Library;
import dev.ballast.grpc.internal.library.Remedy;
import dev.ballast.grpc.options.ValidationOptions;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Knows of each message type whether it has rules, and loads protovalidate for the first that does. */
final class Rules {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.validation");

    /** Null if the message passes. */
    @FunctionalInterface
    interface Check {
        @Nullable
        Outcome of(Message message, Subject subject, Errors errors);
    }

    private static final Check NONE = (message, subject, errors) -> null;

    private final ValidationOptions options;

    /** By descriptor, or by class where the descriptor cannot be loaded. */
    private final ConcurrentMap<Object, Check> checks = new ConcurrentHashMap<>();

    Rules(ValidationOptions options) {
        this.options = options;
    }

    /** Whether no message of a marshaller needs a check. At start-up, it throws if their rules cannot be checked. */
    boolean areAbsent(GrpcMethod method, MethodDescriptor.Marshaller<?> marshaller) {
        Message prototype = GrpcMethod.prototype(marshaller);
        Check check = prototype == null ? null : of(prototype);
        if (method.atStartUp() && check instanceof Unsupported unsupported) {
            throw new IllegalStateException(unsupported.advice(), unsupported.cause());
        }
        if (method.atStartUp() && check instanceof RuleCheck rules) {
            rules.requireCompiled(method.name());
        }
        return NONE.equals(check);
    }

    /** Null if the message passes, as all do that are not full protobuf. */
    @Nullable
    Outcome check(Object candidate, Subject subject, Errors errors) {
        return candidate instanceof Message message ? of(message).of(message, subject, errors) : null;
    }

    private Check of(Message message) {
        Descriptor type;
        try {
            type = message.getDescriptorForType();
        } catch (LinkageError e) {
            // Generated code with rules loads protovalidate's classes along with its own descriptors.
            return checks.computeIfAbsent(
                    message.getClass(),
                    same -> Unsupported.of(message.getClass().getName(), e));
        }
        Check known = checks.get(type);
        if (known != null) {
            return known;
        }
        // Not under the map's lock, since compiling takes long.
        Check created = create(message.getDefaultInstanceForType());
        return Objects.requireNonNullElse(checks.putIfAbsent(type, created), created);
    }

    private Check create(Message prototype) {
        try {
            // A user's own validator may know of rules that no descriptor shows.
            boolean checked = options.validator() != null || RuleScan.findsRules(prototype.getDescriptorForType());
            return checked ? new RuleCheck(prototype, options) : NONE;
        } catch (LinkageError e) {
            return Unsupported.of(prototype.getDescriptorForType().getFullName(), e);
        }
    }

    /** Rules that cannot run with the libraries of this build. No message of the type passes. */
    private record Unsupported(Outcome failure, String advice, LinkageError cause) implements Check {
        static Check of(String type, LinkageError cause) {
            // CEL needs the collectors that Guava's Android flavour, which grpc-java brings, long lacked.
            Library guava = new Library("guava", "com.google.common.collect.ImmutableList");
            boolean oldGuava = !Library.has(guava.className(), "toImmutableList");
            String problem = "The validation rules of " + type + " cannot run with " + Library.PROTOVALIDATE + " and "
                    + Library.PROTOBUF + (oldGuava ? " and " + guava + ". Use Guava's jre flavour, and" : ". Use")
                    + " protovalidate 1.3.0 with protobuf 4.36, or 1.0.1 with protobuf 4.33 or newer; or switch validation off.";
            String advice =
                    problem + " " + lines() + (oldGuava ? Remedy.pin("com.google.guava", "guava", "33.8.0-jre") : "");
            log.error("{}", advice, LogText.throwable(cause));
            // A refusal, so that no breaker opens and hides these words.
            return new Unsupported(
                    Outcome.of(Status.INTERNAL.withDescription(problem), Outcome.Origin.REFUSAL), advice, cause);
        }

        private static String lines() {
            if (Library.PROTOVALIDATE.version().equals("none")) {
                return "Do not exclude protovalidate.";
            }
            String protobuf = Library.PROTOBUF.version();
            if (protobuf.matches("4\\.3[345]\\..*")) {
                return Library.PROTOVALIDATE.version().startsWith("1.0.")
                        ? ""
                        : Remedy.pin("build.buf", "protovalidate", "1.0.1");
            }
            return protobuf.startsWith("4.36.") ? "" : Remedy.protobuf("4.36.2");
        }

        @Override
        public Outcome of(Message message, Subject subject, Errors errors) {
            return failure;
        }
    }
}
