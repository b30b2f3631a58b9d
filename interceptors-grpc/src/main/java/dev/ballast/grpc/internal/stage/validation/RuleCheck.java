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

/** Checks the messages of one type with protovalidate, so that an invalid one costs about what a valid one does. */
final class RuleCheck implements Rules.Check {
    /** A violation takes about 2 KB to build, so a message with more values than this is told only its first. */
    private static final int MOST_VALUES = 2_000;

    /** By {@code failFast}. A validator takes long to build and keeps what it has compiled, so chains share them. */
    private static final ConcurrentMap<Boolean, Validator> SHARED = new ConcurrentHashMap<>();

    private final Descriptor type;

    /** Gives the verdict, and must stop at the first violation for that to be cheap. */
    private final Validator judge;

    /** Lists the violations of a small message; null if the judge's own will do. */
    private final @Nullable Validator lister;

    /** Whether the judge is the shared one. A user's own validator could treat a list in any way. */
    private final boolean windowed;

    /** The validator would compile a broken rule again for every message, under a lock that all calls share. */
    private final @Nullable CompilationException broken;

    RuleCheck(Message prototype, ValidationOptions options) {
        Validator given = options.validator();
        Validator wanted = given != null ? given : shared(options.failFast());
        type = prototype.getDescriptorForType();
        broken = fault(wanted, prototype);
        // A user's validator may know more extensions, refuse unknown types, or be their own class.
        windowed =
                broken == null && (given == null || agrees(given, prototype)) && fault(shared(true), prototype) == null;
        judge = windowed ? shared(true) : wanted;
        lister = judge.equals(wanted) ? null : wanted;
    }

    private static Validator shared(boolean failFast) {
        return SHARED.computeIfAbsent(
                failFast,
                same -> ValidatorFactory.newBuilder()
                        .withConfig(Config.newBuilder().setFailFast(failFast).build())
                        .build());
    }

    /** Compiles a type's rules, and gives what is wrong with them. */
    private static @Nullable CompilationException fault(Validator validator, Message prototype) {
        try {
            validator.validate(prototype);
        } catch (CompilationException e) {
            return e;
        } catch (ValidationException | RuntimeException onlyForAnEmptyMessage) {
            // The rules have compiled, which is all that was asked.
        }
        return null;
    }

    /** Whether it is protovalidate's and knows the type: one that does not reports a violation without a rule. */
    private static boolean agrees(Validator given, Message prototype) {
        try {
            return given.getClass() == shared(true).getClass()
                    && ListWindows.whole(prototype, given).stream().allMatch(Violation::hasRuleId);
        } catch (ValidationException | RuntimeException onlyForAnEmptyMessage) {
            return true;
        }
    }

    void requireCompiled(String method) {
        if (broken != null) {
            throw new IllegalArgumentException(
                    "A validation rule of " + type.getFullName() + ", used by " + method + ", is broken: "
                            + broken.getMessage(),
                    broken);
        }
    }

    @Override
    public @Nullable Outcome of(Message message, Subject subject, Errors errors) {
        if (broken != null) {
            return errors.internal(broken);
        }
        try {
            return check(message, subject);
        } catch (ExecutionException | RuntimeException e) {
            Violation unreadable = Unreadable.find(message);
            return unreadable != null
                    ? ViolationReport.outcome(subject, List.of(unreadable), true)
                    : ruleFault(errors, e);
        } catch (StackOverflowError e) {
            // Protovalidate 1.0 matches some standard rules with Java's recursive regular expressions.
            Violation tooLong = Violation.newBuilder()
                    .setMessage("a value is too long to check")
                    .build();
            return ViolationReport.outcome(subject, List.of(tooLong), true);
        } catch (Throwable e) {
            return ruleFault(errors, e);
        }
    }

    private @Nullable Outcome check(Message message, Subject subject) throws ValidationException {
        List<Violation> first = windowed ? ListWindows.violations(message, judge) : ListWindows.whole(message, judge);
        if (first.isEmpty()) {
            return null;
        }
        if (lister == null || Values.moreThan(MOST_VALUES, message)) {
            return ViolationReport.outcome(subject, first, lister == null);
        }
        List<Violation> all = ListWindows.whole(message, lister);
        return ViolationReport.outcome(subject, all.isEmpty() ? first : all, true);
    }

    private static Outcome ruleFault(Errors errors, Throwable error) {
        return errors.internal(error).withOrigin(Outcome.Origin.RULE_EXCEPTION);
    }
}
