package dev.ballast.grpc.internal.stage.validation;

import build.buf.protovalidate.Config;
import build.buf.protovalidate.Validator;
import build.buf.protovalidate.ValidatorFactory;
import build.buf.protovalidate.exceptions.CompilationException;
import build.buf.protovalidate.exceptions.ExecutionException;
import build.buf.protovalidate.exceptions.ValidationException;
import build.buf.validate.Violation;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Message;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.grpc.options.ValidationOptions;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/** Checks the messages of one type with protovalidate. An invalid message costs about as much as a valid one. */
final class RuleCheck implements MessageValidator.Check {
    /** A violation takes about 2 KB to build, so for a message with more values only the first is reported. */
    private static final int MAX_VALUES_TO_LIST = 2_000;

    /** Keyed by {@code failFast}. Chains share validators, which are slow to build and cache their compiled rules. */
    private static final ConcurrentMap<Boolean, Validator> SHARED = new ConcurrentHashMap<>();

    private final Descriptor type;

    /** Decides whether a message is valid. That is cheap only if it stops at the first violation. */
    private final Validator primary;

    /** Lists all violations of a small invalid message. Null if it would be the same as {@link #primary}. */
    private final @Nullable Validator detailed;

    /** True if {@link #primary} is the shared fail-fast validator. Only that one is known to work with cut lists. */
    private final boolean windowed;

    /** Cached, since the validator would recompile a broken rule for every message, under a shared lock. */
    private final @Nullable CompilationException compileError;

    RuleCheck(Message prototype, ValidationOptions options) {
        Validator custom = options.validator();
        Validator configured = custom != null ? custom : shared(options.failFast());
        type = prototype.getDescriptorForType();
        compileError = compile(configured, prototype);
        // A user's validator is not replaced if it has more extensions, refuses unknown types, or is a custom class.
        windowed = compileError == null
                && (custom == null || isStandard(custom, prototype))
                && compile(shared(true), prototype) == null;
        primary = windowed ? shared(true) : configured;
        detailed = primary.equals(configured) ? null : configured;
    }

    private static Validator shared(boolean failFast) {
        return SHARED.computeIfAbsent(
                failFast,
                unused -> ValidatorFactory.newBuilder()
                        .withConfig(Config.newBuilder().setFailFast(failFast).build())
                        .build());
    }

    /** Compiles a type's rules by validating its empty message. Returns the compilation error, or null. */
    private static @Nullable CompilationException compile(Validator validator, Message prototype) {
        try {
            validator.validate(prototype);
        } catch (CompilationException e) {
            return e;
        } catch (ValidationException | RuntimeException onlyForAnEmptyMessage) {
            // The rules have compiled; only their evaluation failed.
        }
        return null;
    }

    /** True if it is protovalidate's class and knows the type. An unknown type gives a violation with no rule ID. */
    private static boolean isStandard(Validator custom, Message prototype) {
        try {
            return custom.getClass() == shared(true).getClass()
                    && ListWindows.validateWhole(prototype, custom).stream().allMatch(Violation::hasRuleId);
        } catch (ValidationException | RuntimeException onlyForAnEmptyMessage) {
            return true;
        }
    }

    void requireCompiled(String method) {
        if (compileError != null) {
            throw new IllegalArgumentException(
                    "A validation rule of " + type.getFullName() + ", used by " + method + ", is broken: "
                            + compileError.getMessage(),
                    compileError);
        }
    }

    @Override
    public @Nullable Outcome check(Message message, MessageRole role, Errors errors) {
        if (compileError != null) {
            return errors.internal(compileError);
        }
        try {
            return validate(message, role);
        } catch (ExecutionException | RuntimeException e) {
            Violation malformed = MalformedValues.find(message);
            return malformed != null ? ViolationReport.outcome(role, List.of(malformed), true) : ruleError(errors, e);
        } catch (StackOverflowError e) {
            // Protovalidate 1.0 matches some standard rules with Java's recursive regular expressions.
            Violation tooLong = Violation.newBuilder()
                    .setMessage("a value is too long to check")
                    .build();
            return ViolationReport.outcome(role, List.of(tooLong), true);
        } catch (Throwable e) {
            return ruleError(errors, e);
        }
    }

    private @Nullable Outcome validate(Message message, MessageRole role) throws ValidationException {
        List<Violation> first = windowed
                ? ListWindows.validateInWindows(message, primary)
                : ListWindows.validateWhole(message, primary);
        if (first.isEmpty()) {
            return null;
        }
        if (detailed == null || ValueSearch.hasMoreValuesThan(MAX_VALUES_TO_LIST, message)) {
            return ViolationReport.outcome(role, first, detailed == null);
        }
        List<Violation> all = ListWindows.validateWhole(message, detailed);
        return ViolationReport.outcome(role, all.isEmpty() ? first : all, true);
    }

    private static Outcome ruleError(Errors errors, Throwable error) {
        return errors.internal(error).withOrigin(Outcome.Origin.RULE_EXCEPTION);
    }
}
