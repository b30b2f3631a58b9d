package dev.ballast.examples.docs;

import static dev.ballast.examples.docs.UserServer.delete;
import static dev.ballast.examples.docs.UserServer.get;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.ballast.examples.user.v1.User;
import io.grpc.Status;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.slf4j.LoggerFactory;

class StageExamplesTest {
    private static final User GUEST = User.newBuilder().setName("Guest").build();

    @RegisterExtension
    final UserServer users = new UserServer();

    @Test
    void theDefaultChainProtectsBothSidesAndTheirRetriesDoNotMultiply() throws Exception {
        ReadmeExamples.defaults(users.serverBuilder, users, users.channelBuilder);
        var stub = users.start();

        assertThatThrownBy(() -> stub.getUser(get("down"))).hasMessage("UNAVAILABLE");
        assertThat(users.runs).hasSize(4);
        assertThatThrownBy(() -> stub.getUser(get(""))).hasMessageStartingWith("INVALID_ARGUMENT: Invalid request: id");
        assertThatThrownBy(() -> stub.getUser(get("missing"))).hasMessage("INTERNAL: Internal error");
    }

    @Test
    void theTunedChainFallsBackOnReadsAndNeverRepeatsAWrite() throws Exception {
        ReadmeExamples.tuned(users.serverBuilder, users, GUEST);
        var stub = users.start();

        assertThatThrownBy(() -> stub.deleteUser(delete("down"))).hasMessage("UNAVAILABLE");
        assertThat(users.runs).hasSize(1);
        assertThat(stub.getUser(get("missing"))).isEqualTo(GUEST);
    }

    @Test
    void aMappedExceptionSendsItsStatusAndNotItsText() throws Exception {
        var stub = users.startBehind(StageExamples.mappedErrors());

        assertThatThrownBy(() -> stub.getUser(get("missing"))).hasMessage("NOT_FOUND: No such user");
    }

    @Test
    void aFallbackOutsideAnswersWhileTheBreakerIsOpen() throws Exception {
        var stub = users.startBehind(
                StageExamples.fallbackOutside(createInterceptor((call, next) -> next.proceed()), GUEST));

        for (int i = 0; i < 7; i++) {
            assertThat(stub.getUser(get("missing"))).isEqualTo(GUEST);
        }
        assertThat(users.runs).hasSize(5);
    }

    @Test
    void aFallbackInsideAuthenticationNeverAnswersForIt() throws Exception {
        var stub = users.startBehind(
                StageExamples.fallbackOutside(createInterceptor((call, next) -> next.fail(Status.UNAVAILABLE)), GUEST));

        assertThatThrownBy(() -> stub.getUser(get("ada"))).hasMessage("UNAVAILABLE");
    }

    @Test
    void theLoggerWritesPayloadsWithoutTheirSecrets() throws Exception {
        Logger calls = (Logger) LoggerFactory.getLogger("dev.ballast.calls");
        ListAppender<ILoggingEvent> lines = new ListAppender<>();
        lines.start();
        calls.addAppender(lines);
        calls.setLevel(Level.INFO);
        try {
            assertThat(users.startBehind(StageExamples.logged()).getUser(get("ada")))
                    .extracting(User::getPasswordHash)
                    .isEqualTo("5ecre7");
        } finally {
            calls.detachAppender(lines);
            calls.setLevel(null);
        }

        assertThat(lines.list)
                .singleElement()
                .extracting(ILoggingEvent::getFormattedMessage)
                .asString()
                .startsWith("user.v1.UserService/GetUser OK in ")
                .contains("request={\"id\":\"ada\"}")
                .doesNotContain("5ecre7");
    }

    @Test
    void aMethodKeepsItsServicesOverrideBesideItsOwn() throws Exception {
        var stub = users.startBehind(StageExamples.overridden());

        assertThatThrownBy(() -> stub.deleteUser(delete("down"))).hasMessage("UNAVAILABLE");
        assertThat(users.runs)
                .singleElement()
                .satisfies(left -> assertThat(left).isBetween(60L, 120L));
    }

    @Test
    void aStreamCanBeGivenADeadline() throws Exception {
        var stub = users.startBehind(StageExamples.limitedStreams());

        assertThat(stub.watchUser(get("ada"))).toIterable().hasSize(1);
        assertThat(users.runs)
                .singleElement()
                .satisfies(left -> assertThat(left).isBetween(3500L, 3600L));
    }

    @Test
    void priorityNeedsNoMoreThanItsSnippet() throws Exception {
        StageExamples.prioritised(users.serverBuilder.addService(users));

        assertThat(users.start().deleteUser(delete("ada")).getId()).isEqualTo("ada");
        assertThat(users.runs)
                .singleElement()
                .satisfies(left -> assertThat(left).isBetween(1L, 30L));
    }

    @Test
    void inTheAdaptiveChainOnlyTheClientRetriesAndOnlyReads() throws Exception {
        ReadmeExamples.adaptive(users.serverBuilder, users, users.channelBuilder);
        var stub = users.start();

        assertThatThrownBy(() -> stub.deleteUser(delete("down"))).hasMessage("UNAVAILABLE");
        assertThat(users.runs).hasSize(1);
        assertThatThrownBy(() -> stub.getUser(get("down"))).hasMessage("UNAVAILABLE");
        assertThat(users.runs).hasSize(3);
    }
}
