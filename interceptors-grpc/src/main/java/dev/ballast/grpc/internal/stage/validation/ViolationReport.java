package dev.ballast.grpc.internal.stage.validation;

import build.buf.validate.Violation;
import build.buf.validate.Violations;
import com.google.protobuf.Any;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.text.TrailerSize;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.List;
import java.util.Locale;

/**
 * Builds the failure for an invalid message. A peer drops trailers over 8 KiB, and the status code with them, so the
 * description and the details both hold only the first violations that fit.
 */
final class ViolationReport {
    /** Leaves 1.5 KiB for other headers. */
    private static final int MAX_WIRE_BYTES = TrailerSize.LIMIT - 1536;

    /** The size of the three trailers' names, the status code's two digits, and HTTP/2's overhead for each trailer. */
    private static final int FIXED_BYTES = "grpc-status".length()
            + 2
            + "grpc-message".length()
            + TrailerSize.DETAILS.name().length()
            + 3 * TrailerSize.ENTRY;

    /** Maximum lengths of each string in a violation. The next one is tried if not even the first violation fits. */
    private static final int[] MAX_TEXT_LENGTHS = {256, 64, 16};

    private ViolationReport() {}

    /** {@code complete} is false if the search for violations stopped early. */
    static Outcome outcome(MessageRole role, List<Violation> violations, boolean complete) {
        Status.Code code = role.code;
        Violations.Builder shown = Violations.newBuilder();
        StringBuilder description = new StringBuilder("Invalid " + role.name().toLowerCase(Locale.ROOT));
        com.google.rpc.Status report = status(code, description, shown, violations.size(), complete);
        for (int limit : MAX_TEXT_LENGTHS) {
            for (Violation violation : violations) {
                Violation shortened = ViolationText.shorten(violation, limit);
                int end = description.length();
                description
                        .append(shown.getViolationsCount() == 0 ? ": " : "; ")
                        .append(ViolationText.of(shortened));
                com.google.rpc.Status longer =
                        status(code, description, shown.addViolations(shortened), violations.size(), complete);
                if (wireBytes(longer) > MAX_WIRE_BYTES) {
                    description.setLength(end);
                    shown.removeViolations(shown.getViolationsCount() - 1);
                    break;
                }
                report = longer;
            }
            if (shown.getViolationsCount() > 0) {
                break;
            }
        }
        Metadata trailers = new Metadata();
        trailers.put(TrailerSize.DETAILS, report.toByteArray());
        return Outcome.of(code.toStatus().withDescription(report.getMessage()), role.origin, trailers);
    }

    private static com.google.rpc.Status status(
            Status.Code code, CharSequence description, Violations.Builder shown, int total, boolean complete) {
        int leftOut = total - shown.getViolationsCount();
        String note = leftOut == 0
                ? ""
                : " (" + leftOut + (leftOut == 1 ? " more violation" : " more violations") + " left out)";
        return com.google.rpc.Status.newBuilder()
                .setCode(code.value())
                .setMessage(description + (complete ? note : " (too large to check for more violations)"))
                .addDetails(Any.pack(shown.build()))
                .build();
    }

    private static long wireBytes(com.google.rpc.Status report) {
        return FIXED_BYTES
                + TrailerSize.ofBinary(report.getSerializedSize())
                + report.getMessage()
                        .codePoints()
                        .map(TrailerSize::ofDescription)
                        .sum();
    }
}
