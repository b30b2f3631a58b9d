package dev.ballast.core;

/** The side of a call on which an interceptor runs. */
public enum Side {
    /** In front of a handler. */
    SERVER,
    /** In front of a channel. */
    CLIENT
}
