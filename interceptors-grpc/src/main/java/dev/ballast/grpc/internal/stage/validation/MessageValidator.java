package dev.ballast.grpc.internal.stage.validation;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Message;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.text.PomAdvice;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.internal.library.Library;
import dev.ballast.grpc.options.ValidationOptions;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Validates messages, with a cached check for each type. Loads protovalidate only when a type needs it. */
final class MessageValidator {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.validation");

    /** Returns the failure, or null if the message is valid. */
    @FunctionalInterface
    interface Check {
        @Nullable
        Outcome check(Message message, MessageRole role, Errors errors);
    }

    private static final Check NO_RULES = (message, role, errors) -> null;

    private final ValidationOptions options;

    /** Keyed by descriptor, or by class if the descriptor cannot be loaded. */
    private final ConcurrentMap<Object, Check> checks = new ConcurrentHashMap<>();

    MessageValidator(ValidationOptions options) {
        this.options = options;
    }

    /** True if the marshaller's messages may have rules. At start-up, throws if their rules cannot be checked. */
    boolean needsCheck(GrpcMethod method, MethodDescriptor.Marshaller<?> marshaller) {
        Message prototype = GrpcMethod.prototype(marshaller);
        Check check = prototype == null ? null : checkFor(prototype);
        if (method.atStartUp() && check instanceof Unsupported unsupported) {
            throw new IllegalStateException(unsupported.advice(), unsupported.cause());
        }
        if (method.atStartUp() && check instanceof RuleCheck rules) {
            rules.requireCompiled(method.name());
        }
        return !NO_RULES.equals(check);
    }

    /** Returns the failure, or null if the message is valid. Lite and non-protobuf messages always pass. */
    @Nullable
    Outcome check(Object candidate, MessageRole role, Errors errors) {
        return candidate instanceof Message message ? checkFor(message).check(message, role, errors) : null;
    }

    private Check checkFor(Message message) {
        Descriptor type;
        try {
            type = message.getDescriptorForType();
        } catch (LinkageError e) {
            // Generated code with rules loads protovalidate's classes along with its own descriptors.
            return checks.computeIfAbsent(
                    message.getClass(),
                    same -> Unsupported.of(message.getClass().getName(), e));
        }
        Check cached = checks.get(type);
        if (cached != null) {
            return cached;
        }
        // Not under the map's lock, since compiling takes long.
        Check created = create(message.getDefaultInstanceForType());
        return Objects.requireNonNullElse(checks.putIfAbsent(type, created), created);
    }

    private Check create(Message prototype) {
        try {
            // A user's own validator may know of rules that no descriptor shows.
            boolean needsValidator = options.validator() != null || RuleScan.hasRules(prototype.getDescriptorForType());
            return needsValidator ? new RuleCheck(prototype, options) : NO_RULES;
        } catch (LinkageError e) {
            return Unsupported.of(prototype.getDescriptorForType().getFullName(), e);
        }
    }

    /** The check for a type whose rules cannot run with the libraries on the class path. It fails every message. */
    private record Unsupported(Outcome failure, String advice, LinkageError cause) implements Check {
        static Check of(String type, LinkageError cause) {
            // CEL needs Guava's collectors, which older releases of the Android flavour that grpc-java brings lack.
            Library guava = new Library("guava", "com.google.common.collect.ImmutableList");
            boolean oldGuava = !Library.hasMethod(guava.className(), "toImmutableList");
            String problem = "The validation rules of " + type + " cannot run with " + Library.PROTOVALIDATE + " and "
                    + Library.PROTOBUF + (oldGuava ? " and " + guava + ". Use Guava's jre flavour, and" : ". Use")
                    + " protovalidate 1.3.0 with protobuf 4.36, or 1.0.1 with protobuf 4.33 or newer; or switch validation off.";
            String advice = problem + " " + pomAdvice()
                    + (oldGuava ? PomAdvice.pin("com.google.guava", "guava", "33.8.0-jre") : "");
            log.error("{}", advice, LogText.throwable(cause));
            // The origin is REFUSAL so that no circuit breaker opens and hides this message.
            return new Unsupported(
                    Outcome.of(Status.INTERNAL.withDescription(problem), Outcome.Origin.REFUSAL), advice, cause);
        }

        private static String pomAdvice() {
            if (Library.PROTOVALIDATE.version().equals("none")) {
                return "Do not exclude protovalidate.";
            }
            String protobuf = Library.PROTOBUF.version();
            if (protobuf.matches("4\\.3[345]\\..*")) {
                return Library.PROTOVALIDATE.version().startsWith("1.0.")
                        ? ""
                        : PomAdvice.pin("build.buf", "protovalidate", "1.0.1");
            }
            return protobuf.startsWith("4.36.") ? "" : PomAdvice.importProtobufBom("4.36.2");
        }

        @Override
        public Outcome check(Message message, MessageRole role, Errors errors) {
            return failure;
        }
    }
}
