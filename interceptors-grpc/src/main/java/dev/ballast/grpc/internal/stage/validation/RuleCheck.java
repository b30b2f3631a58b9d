package dev.ballast.grpc.internal.stage.validation;

import build.buf.protovalidate.Config;
import build.buf.protovalidate.ValidationResult;
import build.buf.protovalidate.Validator;
import build.buf.protovalidate.ValidatorFactory;
import build.buf.protovalidate.exceptions.CompilationException;
import build.buf.protovalidate.exceptions.ValidationException;
import com.google.protobuf.Descriptors;
import com.google.protobuf.Message;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.grpc.options.ValidationOptions;
import io.grpc.Status;
import io.grpc.StatusException;
import java.util.Locale;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/** All use of the validator. */
final class RuleCheck {
    enum Subject {
        REQUEST(Status.Code.INVALID_ARGUMENT, Outcome.Origin.CALLER),
        RESPONSE(Status.Code.INTERNAL, Outcome.Origin.ANSWER);

        private final Status.Code code;
        private final Outcome.Origin origin;

        Subject(Status.Code code, Outcome.Origin origin) {
            this.code = code;
            this.origin = origin;
        }
    }

    /** By {@code failFast}. A validator takes long to build and keeps what it has compiled, so chains share them. */
    private static final ConcurrentMap<Boolean, Validator> SHARED = new ConcurrentHashMap<>();

    private final Validator validator;

    /** The validator would compile a broken rule again for every message, under a lock that all calls share. */
    private final ConcurrentMap<Descriptors.Descriptor, CompilationException> broken = new ConcurrentHashMap<>();

    RuleCheck(ValidationOptions options) {
        Validator given = options.validator();
        validator = given != null
                ? given
                : SHARED.computeIfAbsent(
                        options.failFast(),
                        failFast -> ValidatorFactory.newBuilder()
                                .withConfig(Config.newBuilder()
                                        .setFailFast(failFast)
                                        .build())
                                .build());
    }

    /** Compiles a type's rules now, and throws if one is broken. */
    void compile(String method, @Nullable Message prototype) {
        if (prototype == null) {
            return;
        }
        try {
            validator.validate(prototype);
        } catch (CompilationException e) {
            throw new IllegalArgumentException(
                    "A validation rule of " + prototype.getDescriptorForType().getFullName() + ", used by " + method
                            + ", is broken: " + e.getMessage(),
                    e);
        } catch (ValidationException onlyForAnEmptyMessage) {
            // The rules have compiled, which is all that was asked.
        }
    }

    /** Null if the message passes. */
    @Nullable
    Outcome check(Object candidate, Subject subject, Errors errors) {
        if (!(candidate instanceof Message message)) {
            return null;
        }
        CompilationException known = broken.isEmpty() ? null : broken.get(message.getDescriptorForType());
        if (known != null) {
            return errors.internal(known);
        }
        try {
            ValidationResult result = validator.validate(message);
            if (result.isSuccess()) {
                return null;
            }
            StatusException report =
                    ViolationReport.of(subject.code, subject.name().toLowerCase(Locale.ROOT), result.getViolations());
            return Outcome.of(report.getStatus(), subject.origin, report.getTrailers());
        } catch (CompilationException e) {
            broken.put(message.getDescriptorForType(), e);
            return errors.internal(e);
        } catch (Throwable e) {
            return errors.internal(e);
        }
    }
}
